"""Carol's part of the conversation and Felix's, to be read side by side."""

from fractions import Fraction

import attrs
import numpy as np

from blindchi._base.errors import UsageError
from blindchi._base.limits import MAX_CLASSES, MAX_ROWS
from blindchi._base.text import suggestion
from blindchi._results.result import Result
from blindchi._scoring import closing
from blindchi._scoring.compatibility import Sizes
from blindchi._scoring.messages import catalogue, read_catalogue
from blindchi._scoring.runs import Streams
from blindchi._scoring.side import Abort, Side
from blindchi._session import psi
from blindchi._session.packet import Packet, Script, Turn, malformed
from blindchi._tables.coding.inferred import Column
from blindchi._tables.variant import ColumnVariant
from blindchi.backends.arithmetic.ristretto import SIZE
from blindchi.spec import CAROL, FELIX

MIN_OVERLAP = 20


class CarolsSide(Side):
    role = CAROL

    def script(self) -> Script[Result]:
        [label] = self.coded(None)  # A bad label shows now, before the invite is used.
        letter, own = self.hello()
        greeting = Packet({"terms": self.terms}) if self.greets else None
        if greeting:
            self.agree((yield from self.ask(None)))
        heard = yield from self.ask(greeting, SIZE * MAX_ROWS)
        session, his = self.meet(letter, heard)
        if his:
            letter |= self.journal.once(
                lambda: Packet({}, [psi.blind_again(own, his, self.spread)])
            )
        if self.psi:
            size = -(-own.fields["rows"] // 8)
            heard = yield from self.ask(letter, size)
            places = psi.places(own, heard.part(0, size))
            self.check_overlap(len(places), own.fields["rows"], least=1)
            # Felix chooses these rows. If she recounted her classes on them, or stopped at one
            # class, he could learn whether two people share a label.
            label = attrs.evolve(label, codes=label.codes[places])
            self.traffic, letter = 2 * len(his) + len(own.parts[0]) + size, Packet()

        titles, levels = read_catalogue(heard)
        chosen = self._choose(titles)
        sizes = Sizes(len(label.codes), label.levels, [levels[k] for k in chosen])
        streams = self.streams(sizes, [titles[k] for k in chosen], [label.codes], session)
        letter |= Packet({"classes": label.levels, "columns": chosen}) | streams.speak()
        letter, _ = yield from self.rounds(streams, letter, heard)

        present = len(np.unique(label.codes))
        if self.settings.two_stream:
            scores = yield from self._compare(streams, letter, session)
        elif self.settings.share:
            scores = streams.scores()
            yield Turn(letter | closing.written(scores) | Packet({"present": present}), None)
        else:
            if letter.parts or letter.flows:
                yield Turn(letter, None)
            yield from self.hang_up()  # Felix must not learn how decryption went, or its time.
            scores = streams.scores()
        if present == 1:
            raise Abort(None, UsageError("the label has one class in the rows that both have."))
        return streams.job.result(scores, self.traffic + streams.traffic, present)

    def _choose(self, titles: list[ColumnVariant]) -> list[int]:
        """A column's name chooses all its copies."""
        names = [{title.column, str(title)} for title in titles]
        offered = {name for own in names for name in own}
        wanted = set(self.settings.columns) or offered
        for name in wanted - offered:
            raise UsageError(
                f"Felix does not offer the column {name!r}.{suggestion(name, offered)}"
            )
        return [k for k, own in enumerate(names) if own & wanted]

    def _compare(self, streams: Streams, letter: Packet, session: bytes) -> Script[list[Fraction]]:
        opened, promise = self.commit(streams, session)
        his = self.promised((yield from self.ask(letter | promise)), promise)
        reply = yield from self.ask(opened)
        closing.check_opening(reply, his, FELIX.holder, session)
        if not closing.agree(opened, reply, streams):
            raise Abort("results").error
        return closing.read_scores(opened, streams)


class FelixsSide(Side):
    role = FELIX

    def script(self) -> Script[Result | None]:
        offer, own = self.hello()
        columns = [] if self.psi else self.coded(None)
        if self.greets:
            self.agree((yield from self.ask(Packet({"terms": self.terms}))))
        if self.psi:
            heard = yield from self.ask(offer, len(own.parts[0]) + SIZE * MAX_ROWS)
            session, hers = self.meet(offer, heard)
            ours, theirs = self._matches(own, heard, hers)
            places = psi.places(own, ours)
            self.check_overlap(len(places), own.fields["rows"], least=MIN_OVERLAP)
            columns = self.coded(places)
            heard = yield from self._offer(Packet({}, [theirs]), columns)
            self.traffic, parts = 2 * len(own.parts[0]) + len(hers) + len(theirs), heard.parts
        else:
            heard = yield from self._offer(offer, columns)
            session, hers = self.meet(offer, heard)
            if hers and not any(self._matches(own, heard, hers)[0]):
                raise Abort("ids")
            parts = heard.parts[2 if hers else 0 :]

        chosen = heard.numbers("columns", 0, len(columns) - 1)
        if not chosen or chosen != sorted(set(chosen)):
            raise malformed("columns")
        columns, classes = [columns[k] for k in chosen], heard.number("classes", 2, MAX_CLASSES)
        sizes = Sizes(len(columns[0].codes), classes, [column.levels for column in columns])
        streams = self.streams(
            sizes, [c.title for c in columns], [c.codes for c in columns], session
        )
        streams.hear(Packet({}, parts, heard.flows))
        letter, heard = yield from self.rounds(streams, streams.speak(), heard)

        if not (self.settings.two_stream or self.settings.share):
            if letter.parts:
                yield Turn(letter, None)
            return None
        if letter.parts:
            heard = yield from self.ask(letter)
        if self.settings.two_stream:
            scores = yield from self._compare(streams, heard, session)
        else:
            scores, classes = (
                closing.read_scores(heard, streams),
                heard.number("present", 1, classes),
            )
        return streams.job.result(scores, self.traffic + streams.traffic, classes)

    def _offer(self, letter: Packet, columns: list[Column]) -> Script[Packet]:
        # Round 1's exact size waits on the number of classes, which comes with it.
        ciphertexts = (MAX_CLASSES + len(columns)) * (len(columns[0].codes) + 8)
        limit = ciphertexts * self.settings.scheme.ciphertext_size + SIZE * MAX_ROWS
        return (yield from self.ask(letter | catalogue(columns), limit))

    def _matches(self, own: Packet, heard: Packet, hers: bytes) -> list[bytes]:
        def make() -> Packet:
            ours = heard.part(1, len(own.parts[0]))
            return Packet({}, psi.matches(ours, psi.blind_again(own, hers, self.spread)))

        return list(self.journal.once(make).parts)

    def _compare(self, streams: Streams, heard: Packet, session: bytes) -> Script[list[Fraction]]:
        opened, promise = self.commit(streams, session)
        hers = self.promised(heard, promise)
        reply = yield from self.ask(promise)
        closing.check_opening(reply, hers, CAROL.holder, session)
        if not closing.agree(opened, reply, streams):
            raise Abort("results")
        yield Turn(opened, None)
        return closing.read_scores(opened, streams)
