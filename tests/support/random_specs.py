"""Small random protocols, many of them leaky, for holding the prover to exact distances."""

import random

import subprotocols as sub
from well_known import Answer, AnswerAndMore, Ask, Hers, His, dot, itself, the_output

from blindchi.spec import CAROL, FELIX, Key, Output, Protocol, call, combine

PRIME_BITS = 4
"""The ideal backend's modulus is then 11."""


def agreements(c, f):
    return [sum(a == b for a, b in zip(c, f, strict=True))]


def is_any(values):
    return [int(values[0] != 0)]


def any_overlap(c, f):
    return is_any(dot(c, f))


def share(c, f, s, N):
    return [(dot(c, f)[0] + s[0]) % N]


def parity(c, f):
    return [dot(c, f)[0] % 2]


def random_spec(seed):
    return _Builder(random.Random(seed)).protocol()


class _Builder:
    def __init__(self, rng):
        self.rng = rng
        self.pk = Key(CAROL)
        self.c = CAROL.input("c", 2)
        self.f = FELIX.input("f", 2)
        self.one = Ask(query=self.pk.encrypt(self.c))
        self.total = combine(self.one.query.times(self.f, bits=1))
        self.draws = []

    def pick(self, *makers):
        return self.rng.choice(makers)()

    def draw(self, below=None, count=None):
        if self.draws and self.rng.random() < 0.2:
            return self.rng.choice(self.draws)
        name = f"r{len(self.draws)}"
        count = count or self.rng.choice([1, 1, 2])
        if isinstance(below, str):
            draw = FELIX.unit(name, self.pk.modulus, count=count)
        else:
            below = self.rng.choice([self.pk.modulus, 3, 4, 8]) if below is None else below
            draw = FELIX.uniform(name, below, count=count)
        self.draws.append(draw)
        return draw

    def secret(self):
        query, f = self.one.query, self.f
        value = self.pick(
            lambda: self.total,
            lambda: self.total + 1,
            lambda: self.pk.encrypt(f.sum()),
            lambda: query - f,
            lambda: query * f + 1,
            lambda: 2 * self.total - f.sum(),
            lambda: query + 0,
        )
        if self.rng.random() < 0.4:
            value = value.within(*self.rng.choice([(0, 2), (1, 3), (-1, 1), (0, 1), (1, 2)]))
        return value

    def hidden(self):
        N = self.pk.modulus
        return self.pick(
            lambda: self.secret() + self.draw(),
            lambda: self.secret() - self.draw(),
            lambda: self.secret() + self.draw() + self.draw(count=1),
            lambda: self.secret() * self.draw("unit"),
            lambda: self.secret() * self.draw(N),
            self.tossed,
            lambda: self.secret() * self.draw("unit") + self.f,
            lambda: self.secret() * self.draw() + self.draw(N),
            lambda: self.secret() + 2 * self.draw(),
            lambda: self.secret() + self.draw(2) + self.rng.choice([2, 2, 3]) * self.draw(4),
            lambda: self.pk.encrypt((self.f + self.draw(3)) % self.rng.choice([2, 3, 3, 4])),
            lambda: self.pk.encrypt(self.draw()),
            self.secret,
        )

    def tossed(self):
        """0 on one side of a toss, if the secret is a bit and the toss is fair and new."""
        secret = self.pick(lambda: self.one.query.at(0), lambda: (self.one.query * self.f).at(1))
        secret = self.pick(lambda: secret, lambda: secret, self.secret)
        return (secret - self.draw(self.rng.choice([2, 2, 3]), count=1)) * self.draw("unit", 1)

    def ending(self):
        """The value to send, how Carol gets her output from it, and her ideal function."""
        pk, c, f, total = self.pk, self.c, self.f, self.total
        gaps = (self.one.query - f).within(-1, 1)

        def counted():
            blinded = gaps * self.draw("unit", count=2)
            value = blinded.shuffle(2) if self.rng.random() < 0.7 else blinded
            run = self.pk.plaintext_bits
            return value, lambda got: pk.count_zeros(got, 2).follows(the_output, run), agreements

        def tested():
            value = total * self.draw(self.rng.choice(["unit", pk.modulus, 3]), count=1)
            return value, lambda got: CAROL.compute(is_any, pk.decrypt(got)), any_overlap

        def reduced():
            value = total + self.draw(self.rng.choice([2, 4]), count=1) * self.rng.choice([2, 2, 4])
            return value, lambda got: pk.decrypt(got) % 2, parity

        def claimed():
            value = total.encodes(the_output, pk.modulus)
            ideal = self.rng.choice([dot, any_overlap])
            step = itself if ideal is dot else is_any
            return value, lambda got: CAROL.compute(step, pk.decrypt(got)), ideal

        value, read, ideal = self.pick(
            *[lambda: (total, pk.decrypt, dot)] * 3, counted, tested, reduced, claimed
        )
        return value, lambda got: [Output(read(got), ideal=ideal, of=[c, f])]

    def shared_ending(self):
        s = FELIX.uniform("s", self.rng.choice([self.pk.modulus, 4]))
        self.draws.append(s)

        def outputs(got):
            hers = Output(
                self.pk.decrypt(got), ideal=share, of=[self.c, self.f, s, self.pk.modulus]
            )
            return [hers, Output(s, ideal=itself, of=[s])][: self.rng.choice([1, 2, 2])]

        return self.total + s, outputs

    def protocol(self):
        if self.rng.random() < 0.2:
            return self.for_felix()
        value, outputs = self.pick(*[self.ending] * 4, self.shared_ending)
        if self.rng.random() < 0.7:
            two = AnswerAndMore(reply=value.refresh(), aside=self.hidden().refresh())
        else:
            two = Answer(reply=value.refresh())
        return Protocol(name="random", rounds=[self.one, two], outputs=outputs(two.reply))

    def for_felix(self):
        """Carol returns what she decrypts, perhaps with something of her own in it."""
        r = self.draw(self.rng.choice([8, 4, self.pk.modulus]), count=1)
        two = Answer(reply=(self.total + r).refresh())
        seen = self.pk.decrypt(two.reply)
        spoilt = self.rng.choice([0, 0, 1]) * self.c.sum()
        three = Hers(hers=(seen + 11 * spoilt).within(0, 40))
        output = Output((three.hers - r) % self.pk.modulus, ideal=dot, of=[self.c, self.f])
        rounds = [self.one, two, three]
        if self.rng.random() < 0.3:
            rounds.append(His(his=((self.f.sum() + self.draw(4, count=1)) % 4).within(0, 3)))
        return Protocol(name="random", rounds=rounds, outputs=[output])


def random_subprotocol(seed):
    """Felix holds encryptions of x and y, each below 3."""
    return _SubBuilder(random.Random(seed)).protocol()


def first(x, y):
    return x


def same(output):
    return output


class _SubBuilder:
    def __init__(self, rng):
        self.rng = rng
        self.pk = Key(CAROL)
        self.x, self.y = (FELIX.encrypted(name, self.pk, 1, 3) for name in "xy")
        self.masks = []

    def is_flawed(self):
        return self.rng.random() < 0.12

    def mask(self):
        if self.masks and self.is_flawed():
            return self.masks[-1]
        N = self.pk.modulus
        r = FELIX.uniform(f"r{len(self.masks)}", self.rng.choice([N, N, 6]))
        self.masks.append(2 * r if self.is_flawed() else r)
        return self.masks[-1]

    def reply(self, value):
        """The message, and the ciphertext that Felix has from it."""
        if not self.is_flawed():
            message = sub.Back(h=self.pk.encrypt(value))
            return message, message.h
        message = sub.Bare(h=(value % self.pk.modulus).within(0, 15))
        return message, self.pk.encrypt(message.h)

    def multiplication(self):
        r, s = self.mask(), self.mask()
        one = sub.Two(u=(self.x + r).refresh(), v=(self.y + s).refresh())
        two, h = self.reply(self.pk.decrypt(one.u) * self.pk.decrypt(one.v))
        result = h - self.x * s - self.y * r - (r if self.is_flawed() else r * s)
        return [one, two], result, sub.product, 0

    def lowest_bit(self):
        r = self.mask()
        is_added = self.rng.random() < 0.7
        one = sub.One(y=(self.x + r if is_added else self.x - r).refresh())
        two, h = self.reply(self.pk.decrypt(one.y) % 2)
        odd = (r if is_added or self.is_flawed() else self.pk.modulus - r) % 2
        return [one, two], h * (1 - 2 * odd) + odd, lambda x, y: [x[0] % 2], 0

    def division(self):
        r = self.mask()
        one = sub.One(y=(self.x + r).refresh())
        two, h = self.reply(self.pk.decrypt(one.y) // 2)
        return [one, two], h - r // 2, lambda x, y: [x[0] // 2], int(not self.is_flawed())

    def opening(self):
        """Felix is told x, and claims that his output, which he cannot read, tells it."""
        r = self.mask()
        one = sub.One(y=(self.x + r).refresh())
        two = sub.Bare(h=self.pk.decrypt(one.y).within(0, 15))
        told = ((two.h - r) % self.pk.modulus).follows(same)
        return [one, two], self.pk.encrypt(told), first, 0

    def called(self):
        inner = self.made(self.rng.choice([self.multiplication, self.lowest_bit]), is_opened=False)
        self.x, self.y = (FELIX.encrypted(name, self.pk, 1, 3) for name in "xy")
        step = call(inner, "step", x=self.y, y=self.x)
        function = inner.outputs[0].function
        return [step], step.output(FELIX) + self.x, lambda x, y: [function(y, x)[0] + x[0]], 0

    def made(self, maker, is_opened):
        rounds, result, function, tolerance = maker()

        def ideal(x, y):
            return function(x, y)

        inputs = [self.x, self.y]
        if is_opened:
            last = sub.One(y=(result + self.y * self.is_flawed()).refresh())
            rounds, result = [*rounds, last], self.pk.decrypt(last.y)
        return sub.made("random", rounds, result, ideal, inputs, tolerance=tolerance)

    def protocol(self):
        makers = [self.multiplication, self.lowest_bit, self.division] * 2
        return self.made(
            self.rng.choice([*makers, self.opening, self.called]), self.rng.random() < 0.25
        )
