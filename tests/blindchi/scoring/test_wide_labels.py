"""--given, --baseline and --numeric-label."""

from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import blindchi
from blindchi._results.f_tails import log_p_of_f
from blindchi.simulators import attack

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

QUICK = {"backend": "ideal", "insecure": True}
SEEDS = st.integers(0, 2**32)


def scored(hers, his, **options):
    result = blindchi.run(hers, his, by_position=True, label="y", **QUICK, **options)
    return {feature.name: feature for feature in result.features}


def market(rows=2000, classes=2):
    """She has `own`. He has a copy of it, something new, and noise."""
    rng = np.random.default_rng(1)
    own, new, noise = rng.normal(size=(3, rows))
    logits = np.outer(1.5 * own + 0.5 * new, np.arange(classes))
    y = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    p = special.softmax(np.outer(1.45 * own, np.arange(classes)), axis=1)
    amount = 3 * own + 0.5 * new + rng.normal(size=rows)
    hers = {"y": y, "own": own, "amount": amount, **{f"p{j}": p[:, j] for j in range(classes)}}
    return hers, {"copy": own, "new": new, "noise": noise}


@pytest.mark.heavy
@given(SEEDS, st.integers(2, 4))
@settings(max_examples=15)
def test_a_constant_baseline_gives_pearsons_statistic(seed, classes):
    rng = np.random.default_rng(seed)
    y = np.r_[np.arange(classes), rng.choice(classes, 200, p=rng.dirichlet([2] * classes))]
    x = rng.integers(0, 4, len(y))
    p = {f"p{j}": [own] * len(y) for j, own in enumerate(rng.dirichlet([2] * classes))}
    found = scored({"y": y, **p}, {"x": x}, baseline=list(p))["x"]
    right = stats.chi2_contingency(stats.contingency.crosstab(y, x).count, correction=False)
    assert (found.chi2, found.dof) == (pytest.approx(right.statistic, rel=1e-3), right.dof)


@pytest.mark.heavy
@given(SEEDS, st.sampled_from([1e-200, 1, 1e200]), st.booleans())
@settings(max_examples=15)
def test_a_numeric_label_gives_one_way_anova(seed, scale, is_whole):
    rng = np.random.default_rng(seed)
    x = rng.integers(0, 5, 200)
    y = rng.lognormal(size=200) + 0.1 * x - 7
    y = np.round(y) if is_whole else y
    found = scored({"y": y * scale}, {"x": x}, numeric_label=True)["x"]
    right = stats.f_oneway(*(y[x == level] for level in range(5)))
    assert found.f_statistic == pytest.approx(right.statistic, rel=1e-3)
    assert found.p_value == pytest.approx(right.pvalue, abs=1e-3)
    assert found.reaches(0.9) == (found.p_value <= 0.1)


@pytest.mark.parametrize(("f", "dof", "other"), [(3000, 9, 5000), (1e14, 1, 60), (2000, 4, 10**4)])
def test_an_f_too_large_for_p_is_still_ranked(f, dof, other):
    x = mpmath.mpf(other) / (other + dof * f)
    exact = mpmath.log(mpmath.betainc(other / 2, dof / 2, 0, x, regularized=True))
    assert exact < -700
    assert log_p_of_f(f, dof, other) == pytest.approx(float(exact), rel=1e-9)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("classes", "options"),
    [
        (2, {"given": "own"}),
        (3, {"given": "own"}),
        (2, {"baseline": "p1"}),
        (3, {"baseline": ["p0", "p1", "p2"]}),
        (2, {"given": "own", "numeric_label": True}),
    ],
)
def test_a_copy_of_her_own_column_adds_nothing(classes, options):
    hers, his = market(classes=classes)
    is_numeric = options.get("numeric_label", False)
    if is_numeric:
        hers["y"] = hers["amount"]
    assert next(iter(scored(hers, his, numeric_label=is_numeric))) == "copy"
    found = scored(hers, his, **options)
    assert next(iter(found)) == "new"
    assert found["new"].p_value < 1e-6
    assert found["copy"].p_value > 0.01


def test_a_numeric_baseline_is_recalibrated_and_taken_off_the_label():
    hers, his = market()
    x = his["new"] > 0
    own = {"y": hers["amount"], "p": 5 * hers["own"]}
    found = scored(own, {"x": x}, numeric_label=True, baseline="p")["x"]
    bins = (stats.rankdata(own["p"]) - 1) // 100
    terms = np.column_stack([own["p"], bins[:, np.newaxis] == np.arange(20)])
    left = own["y"] - terms @ np.linalg.lstsq(terms, own["y"])[0]
    assert found.f_statistic == pytest.approx(stats.f_oneway(left[x], left[~x])[0], rel=1e-3)


def test_in_one_table_her_columns_are_not_offered():
    hers, his = market()
    table = {"y": hers["y"], "own": hers["own"], **his}
    assert scored(table, table, given="own").keys() == his.keys()


@pytest.mark.heavy
def test_it_works_with_what_felix_offers():
    hers, his = market()
    offer = {"epsilon": 3, "fraction": 0.5, "cross": [["new", "noise"]], "bins": 3}
    found = scored(hers, his, given="own", **offer)
    assert len(found) == 16
    assert found["new"].chi2 == scored(hers, his, given="own", bins=3)["new"].chi2


def test_predictions_for_the_other_class_are_turned_round_with_a_note():
    hers, his = market()
    with pytest.warns(blindchi.Notice, match="probability of the other class, '0'"):
        turned = scored(hers, his, baseline="p0")
    assert turned["new"].chi2 == pytest.approx(scored(hers, his, baseline="p1")["new"].chi2, 1e-4)


def test_columns_named_after_their_classes_may_come_in_any_order():
    hers, his = market(classes=3)
    named = hers | {f"p_{j}": hers[f"p{j}"] for j in range(3)}
    right = scored(hers, his, baseline=["p0", "p1", "p2"])
    assert scored(named, his, baseline=["p_2", "p_0", "p_1"]) == right


@pytest.mark.parametrize(
    "options", [{"baseline": "p"}, {"given": "p"}, {"baseline": "p", "numeric_label": True}]
)
def test_a_fit_that_is_too_good_gets_a_note(options):
    hers, his = market()
    hers["p"] = 0.01 + 0.98 * hers["y"]
    with pytest.warns(blindchi.Notice, match="suspiciously well"):
        scored(hers, his, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"baseline": "own"}, "not from 0 to 1"),
        ({"baseline": "hard"}, "only 0 and 1"),
        ({"baseline": "gap"}, "row 1 has no number in 'gap'"),
        ({"baseline": ["p0", "hard"]}, "do not add up to 1"),
        ({"baseline": ["p1", "p0"]}, "in the order 'p0', 'p1'"),
        ({"baseline": ["p0", "p1", "own"]}, "one for each, in the order '0', '1'"),
        ({"given": "y"}, "the ID or the label"),
        ({"given": "onw"}, "no column 'onw'"),
        ({"given": "own", "protocol": "level"}, "level can only count classes"),
        ({"numeric_label": True, "protocol": "contingency"}, "can only count classes"),
        ({"given": "own", "two_stream": True}, "--two-stream swaps"),
        ({"numeric_label": True, "baseline": "hard"}, "gives the label exactly"),
    ],
)
def test_slips_are_refused_with_the_cause(options, words):
    hers, his = market()
    hers |= {"hard": hers["y"], "gap": [0.5, None, *hers["p1"][2:].tolist()]}
    with pytest.raises(blindchi.UsageError, match=words):
        scored(hers, his, **options)


def test_too_many_classes_point_to_the_numeric_label():
    hers, his = market()
    with pytest.raises(blindchi.UsageError, match="--numeric-label"):
        scored({"y": hers["amount"]}, his)


@pytest.mark.parametrize(
    ("label", "options", "words"),
    [
        (["973", "1.013", "1.105", "12"] * 50, {}, "pass --decimal ,"),
        ([*range(100, 290), *[-999] * 10], {}, "-999"),
        ([*range(199), sum(range(199))], {}, "If that row is a total"),
        (range(200), {"baseline": "off"}, "--baseline 'off' predicts the label worse"),
        (range(200), {"given": "same"}, "one value or none"),
    ],
)
def test_a_doubtful_numeric_label_gets_a_note(label, options, words):
    hers = {"y": list(label), "same": [1] * 200, "off": range(0, 2000, 10)}
    with pytest.warns(blindchi.Notice, match=words):
        scored(hers, {"x": [0, 1] * 100}, numeric_label=True, **options)


def test_a_label_that_her_columns_fix_is_refused():
    own = np.arange(300) % 3
    with pytest.raises(blindchi.UsageError, match="nothing is left"):
        scored({"y": 2 * own, "own": own}, {"x": own}, numeric_label=True, given="own")


def test_an_outlier_in_a_row_that_felix_lacks_changes_nothing():
    hers, his = market(200)
    y, x = hers["amount"], his["copy"] > 0
    tables = {"id": range(201), "y": [*y, 1e12]}, {"id": range(200), "x": x}
    options = {"id": "id", "label": "y", "align": "psi", "numeric_label": True, **QUICK}
    [found] = blindchi.run(*tables, **options).features
    assert found.f_statistic == pytest.approx(stats.f_oneway(y[x], y[~x]).statistic, rel=1e-3)


@pytest.mark.heavy
@pytest.mark.parametrize("names", [["p_not_spam"], ["p_spam"], ["p_spam", "p_not_spam"]])
def test_a_name_settles_the_class_of_predictions_too_weak_to_show_it(names):
    rng = np.random.default_rng(0)
    x = rng.normal(size=100)
    p = special.expit(0.1 * x)
    y = np.where(rng.random(100) < p, "spam", "not_spam")
    hers = {"y": y, "p": p, "p_spam": p, "p_not_spam": 1 - p}
    right = scored(hers, {"x": x}, baseline="p")["x"].chi2
    assert scored(hers, {"x": x}, baseline=names)["x"].chi2 == pytest.approx(right, rel=1e-4)


@pytest.fixture
def files(tmp_path):
    blindchi.examples(tmp_path)
    return tmp_path / "members.csv", tmp_path / "features.csv"


HERS = {"label": "visits", "numeric_label": True, "given": "trains_at_night"}


@pytest.mark.heavy
@pytest.mark.parametrize("align", ["same", "psi"])
def test_over_a_link_felix_agrees_and_is_told_what_it_costs(files, align):
    terms = {"id": "id", "align": align, "share": True, **QUICK}
    with pytest.warns(blindchi.Notice, match="about 16 rows of each column"):
        server = blindchi.serve(files[1], protocol="shares", **terms)
    with server, ThreadPoolExecutor() as pool:
        waiting = pool.submit(server.wait)
        hers = blindchi.score(files[0], server.invite, **HERS, **terms)
        his = waiting.result()
    assert his == hers == blindchi.run(*files, **HERS, **terms)
    assert (his.occasion.label, his.occasion.given) == (None, ())


@pytest.mark.heavy
def test_by_files_and_through_a_saved_result(files, tmp_path):
    terms = {"id": "id", **QUICK}
    states = [tmp_path / "felix.state", tmp_path / "carol.state"]
    offer = blindchi.offer(files[1], state=states[0], protocol="shares", **terms)
    step = blindchi.accept(files[0], offer.send, code=offer.code, state=states[1], **HERS, **terms)
    right = blindchi.run(*files, **HERS, **terms)
    files[0].unlink()
    for state in states * 2:
        step = blindchi.step(state, step.send)
    assert step.result == right
    right.save(tmp_path / "result.json")
    assert blindchi.Result.load(tmp_path / "result.json") == right


@pytest.mark.heavy
def test_a_felix_who_has_not_agreed_is_sent_no_wide_label(files, tmp_path):
    terms = {"id": "id", **QUICK}
    offer = blindchi.offer(files[1], state=tmp_path / "felix.state", **terms)
    with pytest.raises(blindchi.UsageError, match="Felix agrees to them with --protocol shares"):
        blindchi.accept(
            files[0], offer.send, code=offer.code, state=tmp_path / "carol.state", **HERS, **terms
        )


@pytest.mark.heavy
def test_a_filter_that_leaves_no_column_keeps_the_headings_of_a_numeric_label(files, tmp_path):
    result = blindchi.run(*files, id="id", **HERS, **QUICK)
    nothing = result.select(min_effect=1)
    assert str(nothing).split("\n\n")[0].split() == str(result).splitlines()[0].split()
    for name in ("nothing.csv", "nothing.html"):
        nothing.save(tmp_path / name)
    assert "f_statistic" in (tmp_path / "nothing.csv").read_text()
    for page in (nothing._repr_html_(), (tmp_path / "nothing.html").read_text()):
        assert ">η</th>" in page


@pytest.mark.heavy
@pytest.mark.parametrize(("his", "hers"), [("rlwe", "paillier"), ("paillier", "rlwe")])
def test_a_backend_that_chose_shares_is_not_blamed_on_the_label(files, tmp_path, his, hers):
    offer = blindchi.offer(files[1], state=tmp_path / "felix.state", id="id", backend=his)
    options = {"state": tmp_path / "carol.state", "id": "id", "label": "y", "backend": hers}
    with pytest.raises(blindchi.UsageError, match=f"--backend is {hers} here") as caught:
        blindchi.accept(files[0], offer.send, code=offer.code, **options)
    assert "--numeric-label" not in str(caught.value)


@pytest.mark.parametrize(
    ("y", "fault"),
    [([1.5] * 30 + [2.5], "has one value in the rows"), ([*range(30), None], "has no label")],
)
def test_errors_about_a_numeric_label_speak_of_no_class(y, fault):
    tables = {"id": range(31), "y": y}, {"id": range(30), "x": [0, 1] * 15}
    with pytest.raises(blindchi.UsageError, match=fault) as caught:
        blindchi.run(*tables, id="id", label="y", align="psi", numeric_label=True, **QUICK)
    assert "class" not in str(caught.value)


def test_the_note_on_too_few_rows_fits_a_numeric_label():
    with pytest.warns(blindchi.Notice, match="too few rows") as notes:
        scored({"y": [1, 5, 2, 7, 3, 4]}, {"x": [0, 1, 2] * 2}, numeric_label=True)
    assert not any(word in str(note.message) for note in notes for word in ("class", "χ²"))


@pytest.mark.heavy
def test_the_effect_size_is_bergsmas_and_can_be_filtered_on(cli, files):
    arguments = ["run", *files, "--id", "id", "--label", "y", "--backend", "ideal", "--json"]
    n = 600
    for found in cli(*arguments).features.values():
        r = found["levels"]
        phi2 = max(0, found["chi2"] / n - (r - 1) / (n - 1))
        corrected = min(r - (r - 1) ** 2 / (n - 1), 2 - 1 / (n - 1))
        assert found["effect_size"] == pytest.approx((phi2 / (corrected - 1)) ** 0.5)
    assert list(cli(*arguments, "--min-effect", 0.1).features) == ["km_from_gym", "night_shifts"]
    assert "reveals no effect size" in cli(*arguments, "--min-effect", 0.1, "--protocol=level").err


def test_a_wide_label_reads_sixteen_rows():
    [trial] = attack(10, 512)
    assert (trial.successes, trial.attempts) == (16, 16)
