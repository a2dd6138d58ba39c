"""Whether conclusions can be trusted: verdicts, false alarms, ranking, worth, and their time.

The parts on public data need scikit-learn, and the folder that BLINDCHI_DATA names.
Exits 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import polars as pl
from scipy import special, stats

import blindchi

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
import decisions

TABLES_FROM_AFAR = 20
MOST_WRONG_TABLES = 0.1
MOST_FALSE_ALARMS = 0.07
LEAST_RANK_CORRELATION = 0.85
MOST_TIME_RATIO = 6
SETS = {
    "breast": ("fate/breast_hetero_guest.csv", "fate/breast_hetero_host.csv", "y"),
    "vehicle": (*(f"fate/vehicle_scale_hetero_{side}.csv" for side in ("guest", "host")), "y"),
    "votes": ("votes/house-votes-84.csv", None, "Class"),
    "bank": ("bank/bank.csv", None, "y"),
}


def scored(hers, his, **options):
    """On the backend that encrypts nothing, which gives the same numbers."""
    options |= {"by_position": True, "label": "y", "backend": "ideal", "insecure": True, "jobs": 1}
    return blindchi.run(hers, his, **options).features


def by_files(case):
    with tempfile.TemporaryDirectory() as folder:
        return decisions.by_files(case, Path(folder))


def verdicts(tables):
    """In `run`, and in turn over a link and by files, which must say the same."""
    print(f"| Of {tables} tables | A useless column passes | The strong one is missed |")
    print("|---|--:|--:|")
    afar = [lambda case: decisions.over_a_link(case)[0], by_files]
    cases = dict(decisions.CASES)
    if has_data():
        cases["The bank data, matched by label; her own columns"] = bank_matched_by_label
    is_met = True
    for name, make in cases.items():
        wrong = []
        for seed in range(tables):
            case = make(np.random.default_rng(seed))
            wrong.append(decisions.mistakes(decisions.on_one_machine(case)))
            if seed < TABLES_FROM_AFAR:
                is_met &= decisions.mistakes(afar[seed % 2](case)) == wrong[-1]
        alarms, misses = np.sum(wrong, axis=0)
        print(f"| {name} | {alarms} | {misses if 'strong' in case.his else '-'} |", flush=True)
        is_met &= max(alarms, misses) <= MOST_WRONG_TABLES * tables
    return is_met


def bank_matched_by_label(rng):
    """Felix has 90% of those who said yes, and 40% of the rest."""
    table = read(*SETS["bank"]).with_row_index("id")
    own = ["duration", "age", "balance", "month"]
    is_kept = rng.random(len(table)) < np.where(table["y"] == "yes", 0.9, 0.4)
    his = table.filter(is_kept).select("id", *own, strong="poutcome")
    hers = table.select("y", *own)
    options = {"given": own, "align": "psi"}
    return decisions.Case(hers.to_dict(as_series=False), his.to_dict(as_series=False), options)


def null_case(rng, intercepts, rows=3000, columns=20):
    """The label follows her two columns, so none of his adds anything."""
    a, b = rng.normal(size=rows), rng.integers(0, 3, rows)
    signal = a + 0.5 * b - 0.5
    logits = np.outer(signal, np.arange(len(intercepts))) + intercepts
    y = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    p = special.softmax(logits, axis=1)
    hers = {"y": y, "a": a, "b": b, "amount": 2 * signal + rng.normal(size=rows)}
    hers |= {f"p{j}": own for j, own in enumerate(p.T)}
    his = {f"apart {k}": rng.integers(0, 2 + k % 4, rows) for k in range(columns // 2)}
    his |= {f"overlap {k}": a + 0.2 * k * rng.normal(size=rows) for k in range(columns // 2)}
    return hers, his


def false_alarms(trials):
    labels = {"even": [0, 0], "rare (3%)": [0, -4], "three classes": [0, 0, -1], "numeric": [0, 0]}
    print("| Label | Option | Unrelated columns | Columns that overlap hers |\n|---|---|--:|--:|")
    worst = 0
    for name, intercepts in labels.items():
        ways = {"--given": {"given": ["a", "b"]}}
        if name != "numeric":
            ways["--baseline"] = {"baseline": [f"p{j}" for j in range(len(intercepts))]}
        for option, options in ways.items():
            alarms = {"apart": [], "overlap": []}
            for seed in range(trials):
                hers, his = null_case(np.random.default_rng(seed), intercepts)
                if name == "numeric":
                    hers["y"] = hers["amount"]
                for own in scored(hers, his, numeric_label=name == "numeric", **options):
                    alarms[own.name.split()[0]].append(own.p_value <= 0.05)
            rates = [np.mean(own) for own in alarms.values()]
            print(f"| {name} | `{option}` | {rates[0]:.1%} | {rates[1]:.1%} |", flush=True)
            worst = max(worst, *rates)
    return worst < MOST_FALSE_ALARMS


def has_data():
    if "BLINDCHI_DATA" not in os.environ:
        print("The public data is left out: set BLINDCHI_DATA.", file=sys.stderr)
    return "BLINDCHI_DATA" in os.environ


def read(first, second, label):
    folder = Path(os.environ["BLINDCHI_DATA"])
    separator = ";" if "bank" in first else ","
    table = pl.read_csv(folder / first, separator=separator, infer_schema_length=None)
    if second:
        other = pl.read_csv(folder / second, infer_schema_length=None)
        table = table.join(other, on="id", suffix="h", maintain_order="left").drop("id")
    return table.rename(str.strip).rename({label: "y"})


def cross_validated(table, names, scoring):
    """Scikit-learn's logistic regression. Most gains are so small that one shuffle blurs them."""
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

    blocks = [np.ones((len(table), 1))]
    for column in table.select(names):
        levels = column
        if column.dtype.is_numeric() and column.n_unique() > 10:
            blocks.append(stats.zscore(column.to_numpy())[:, np.newaxis])
            deciles = np.quantile(column, np.arange(1, 10) / 10)
            levels = pl.Series(column.name, np.searchsorted(deciles, column))
        blocks.append(levels.to_dummies().to_numpy())
    folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=3, random_state=0)
    data = np.hstack(blocks), table["y"].to_numpy()
    model = LogisticRegression(max_iter=1000)
    return cross_val_score(model, *data, cv=folds, scoring=scoring).mean()


def gains(table, own, offered, scoring):
    before = cross_validated(table, own, scoring)
    return {
        name: 0 if name in own else cross_validated(table, [*own, name], scoring) - before
        for name in offered
    }


def dealt(table, seed):
    """She has four columns. He has ten others, and copies of two of hers."""
    names = np.random.default_rng(seed).permutation(table.drop("y").columns).tolist()
    return names[:4], names[2:14]


def ranking(splits):
    if not has_data():
        return True
    print("| Data | Rank correlation: χ² | `--given` | Her own first: χ² | `--given` |")
    print("|---|--:|--:|--:|--:|")
    is_met = True
    for name, files in SETS.items():
        table = read(*files)
        found = np.array([split(table, seed) for seed in range(splits)])
        (plain, added), (plain_firsts, firsts) = found[:, :, 0].mean(0), found[:, :, 1].sum(0)
        print(f"| {name} | {plain:.2f} | {added:.2f} | {plain_firsts:.0f} | {firsts:.0f} |")
        is_met &= added > plain and firsts == 0
    return is_met


def split(table, seed):
    own, offered = dealt(table, seed)
    gain = gains(table, own, offered, "neg_log_loss")
    found = []
    for options in ({}, {"given": own}):
        order = [each.name for each in scored(table, table.select(offered), **options)]
        agreement = stats.spearmanr([-gain[name] for name in order], range(len(order))).statistic
        found.append((agreement, order[0] in own))
    return found


def worth(splits):
    """`auc_gain` against the gain by refitting, on the sets that have two classes."""
    if not has_data():
        return True
    print("| Data | Columns | Rank correlation | Median error | Greatest |\n|---|--:|--:|--:|--:|")
    pairs = {}
    for name in ("breast", "votes", "bank"):
        table = read(*SETS[name])
        pairs[name] = []
        for seed in range(splits):
            own, offered = dealt(table, seed)
            gain = gains(table, own, offered, "roc_auc")
            features = scored(table, table.select(offered), given=own)
            pairs[name] += [(each.auc_gain, gain[each.name]) for each in features]
    pairs["together"] = [pair for own in pairs.values() for pair in own]
    for name, own in pairs.items():
        estimated, refitted = np.array(own).T
        agreement = stats.spearmanr(estimated, refitted).statistic
        errors = np.abs(estimated - refitted)
        figures = f"{agreement:.2f} | {np.median(errors):.3f} | {errors.max():.3f}"
        print(f"| {name} | {len(own)} | {figures} |")
    return agreement >= LEAST_RANK_CORRELATION


def speed(repeats):
    """The standard work, from arrays."""
    rng = np.random.default_rng(0)
    own = rng.normal(size=100_000)
    hers = {"y": own + rng.normal(size=len(own)) > 0, "own": own}
    his = {f"x{k}": rng.integers(0, 2, len(own)) for k in range(100)}

    def seconds(**options):
        start = time.process_time()
        blindchi.run(hers, his, by_position=True, label="y", jobs=1, **options)
        return time.process_time() - start

    ways = [{}, {"protocol": "shares"}, {"given": "own"}]
    usual, *others = (min(seconds(**options) for _ in range(repeats)) for options in ways)
    print(f"contingency: {usual:.1f} CPU seconds")
    for options, own in zip(ways[1:], others, strict=True):
        print(f"{options}: {own:.1f}, or {own / usual:.1f} times as long")
    return others[0] <= MOST_TIME_RATIO * usual


parts = {
    "verdicts": (verdicts, 100),
    "alarms": (false_alarms, 100),
    "ranking": (ranking, 6),
    "worth": (worth, 20),
    "speed": (speed, 1),
}
parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=parts)
parser.add_argument("--repeats", type=int)
arguments = parser.parse_args()
warnings.simplefilter("ignore", blindchi.Notice)
chosen = [parts[arguments.only]] if arguments.only else parts.values()
met = [part(arguments.repeats or repeats) for part, repeats in chosen]
sys.exit(not all(met))
