"""Made-up tables on which a plain reading of p gives a wrong conclusion.

In each, the column `strong`, if there is one, adds to what Carol has, and no other does.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit, logit

import blindchi

ROWS = 4000
QUICK = {"backend": "ideal", "insecure": True, "jobs": 1}


class Case(NamedTuple):
    hers: dict
    his: dict
    options: dict


def draw(rng, p):
    return (rng.random(ROWS) < p).astype(int)


def named(codes):
    return [f"no. {code}" for code in codes]


def shops(rng, count=30):
    sizes = 1 / np.arange(1, count + 1) ** 1.5
    return rng.choice(count, ROWS, p=sizes / sizes.sum())


def useless(rng):
    flags = {f"flag {p}": draw(rng, p) for p in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.15, 0.5)}
    return flags | {f"shop {count}": named(shops(rng, count)) for count in (10, 20, 40, 60)}


def rare_label(rng):
    strong = draw(rng, 0.3)
    y = draw(rng, np.where(strong, 0.027, 0.003))
    return Case({"y": y}, {"strong": strong, **useless(rng)}, {})


def long_tailed_amount(rng):
    strong = draw(rng, 0.5)
    y = rng.lognormal(strong, 1.5)
    return Case({"y": y}, {"strong": strong, **useless(rng)}, {"numeric_label": True})


def overconfident_baseline(rng):
    x, strong = rng.normal(size=(2, ROWS))
    y = draw(rng, expit(x + 0.4 * strong - 1))
    hers = {"y": y, "p": expit(1.5 * (x - 1))}
    return Case(hers, {"x": x, "strong": strong}, {"baseline": "p"})


def step_in_her_column(rng):
    x, strong = rng.normal(size=(2, ROWS))
    y = draw(rng, expit(3 * (x > np.quantile(x, 0.95)) + 0.4 * strong - 1.5))
    return Case({"y": y, "x": x}, {"x": x, "strong": strong}, {"given": "x", "bins": 20})


def step_among_many_columns(rng):
    hers, his, options = step_in_her_column(rng)
    others = {f"other {k}": rng.normal(size=ROWS) for k in range(11)}
    return Case(hers | others, his, options | {"given": ["x", *others]})


def flag_that_varies_more(rng):
    strong, flag = draw(rng, 0.5), draw(rng, 0.05)
    y = 0.3 * strong + np.where(flag, 4, 1) * rng.normal(size=ROWS)
    return Case({"y": y}, {"strong": strong, "flag": flag}, {"numeric_label": True})


def stores_and_regions(rng):
    store, strong = rng.integers(0, 400, ROWS), rng.normal(size=ROWS)
    region = store % 10
    y = draw(rng, expit(rng.normal(size=10)[region] + 0.4 * strong - 1))
    his = {"region": named(region), "strong": strong}
    return Case({"y": y, "store": named(store)}, his, {"given": "store"})


def numbered_stores(rng):
    hers, his, options = stores_and_regions(rng)
    return Case(hers | {"store": [int(name[4:]) for name in hers["store"]]}, his, options)


def one_empty_cell(rng):
    y = draw(rng, 0.5)
    strong = (y ^ draw(rng, 0.05)).tolist()
    return Case({"y": y}, {"strong": [None, *strong[1:]], **useless(rng)}, {})


def one_risky_shop(rng):
    x, shop = rng.normal(size=ROWS), shops(rng)
    y = draw(rng, expit(logit(0.01) + 0.5 * x + np.log(4) * (shop == 0)))
    return Case({"y": y, "x": x}, {"strong": named(shop), **useless(rng)}, {"given": "x"})


def matched_by_label(rng):
    """Felix has 90% of those who said yes, and 40% of the rest."""
    x, strong = rng.normal(size=(2, ROWS))
    y = draw(rng, expit(1.5 * x + 0.6 * strong - 2.5))
    kept = np.flatnonzero(draw(rng, np.where(y, 0.9, 0.4)))
    his = {"id": kept, "x": x[kept], "strong": strong[kept]}
    return Case({"y": y, "x": x}, his, {"given": "x", "align": "psi"})


def class_that_felix_lacks(rng):
    x, strong = rng.normal(size=(2, ROWS))
    y = np.where(draw(rng, 0.3), 2, draw(rng, expit(x + 0.5 * strong)))
    kept = np.flatnonzero(y != 2)
    noise = {f"noise {k}": rng.integers(0, 2 + k, len(kept)) for k in range(5)}
    his = {"id": kept, "strong": strong[kept], **noise}
    return Case({"y": y, "x": x}, his, {"given": "x", "align": "psi"})


def many_columns_under_level(rng):
    y = draw(rng, 0.5)
    his = {f"noise {k}": draw(rng, 0.5) for k in range(100)}
    return Case({"y": y}, his, {"protocol": "level"})


CASES = {
    "1% label; rare flags and shops": rare_label,
    "Log-normal amount; the same columns": long_tailed_amount,
    "Overconfident baseline; its own input": overconfident_baseline,
    "A step in the top 5% of her column; that column": step_in_her_column,
    "The same, among 12 columns of hers": step_among_many_columns,
    "An amount that varies more under a 5% flag": flag_that_varies_more,
    "Her 400 stores; his regions": stores_and_regions,
    "The same, with numbered stores": numbered_stores,
    "A strong column with one empty cell": one_empty_cell,
    "Rare label and `--given`; one risky shop": one_risky_shop,
    "Rows matched by label; her own column": matched_by_label,
    "A class that no common row has": class_that_felix_lacks,
    "100 random columns under `level`": many_columns_under_level,
}
_HERS = ("given", "baseline", "numeric_label", "matched")
_HIS = ("bins", "epsilon", "withhold_clean")


def with_ids(case):
    """Where rows are not intersected, they go by position, which is quicker."""
    hers, his, options = case
    if options.get("align") == "psi":
        return Case({"id": np.arange(len(hers["y"])), **hers}, his, {"id": "id", **options})
    return Case(hers, his, {"by_position": True, **options})


def sides(options):
    """Carol's options, and Felix's."""
    terms = {name: own for name, own in options.items() if name not in _HERS + _HIS} | QUICK
    hers = {name: options[name] for name in _HERS if name in options}
    his = {name: options[name] for name in _HIS if name in options}
    if hers.keys() - {"matched"}:
        terms["protocol"] = "shares"
    return {"label": "y", **terms, **hers}, terms | his


def on_one_machine(case):
    hers, his, options = with_ids(case)
    return blindchi.run(hers, his, label="y", **QUICK, **options)


def over_a_link(case):
    """Carol's result, and Felix's."""
    hers, his, options = with_ids(case)
    her_options, his_options = sides(options)
    with blindchi.serve(his, **his_options) as felix, ThreadPoolExecutor() as pool:
        waiting = pool.submit(felix.wait)
        return blindchi.score(hers, felix.invite, **her_options), waiting.result()


def by_files(case, folder):
    """Carol's result."""
    hers, his, options = with_ids(case)
    her_options, his_options = sides(options)
    tables = [folder / "hers.parquet", folder / "his.parquet"]
    states = [folder / "carol.state", folder / "felix.state"]
    for path, table in zip(tables, (hers, his), strict=True):
        pl.DataFrame(table).write_parquet(path)
    first = blindchi.offer(tables[1], state=states[1], **his_options)
    done = blindchi.accept(tables[0], first.send, code=first.code, state=states[0], **her_options)
    while not done.result:
        states.reverse()
        done = blindchi.step(states[0], done.send)
    return done.result


def mistakes(result):
    """Whether some useless column is called significant, and whether the strong one is not."""
    found = {feature.name: feature.significant for feature in result.features}
    missed = not found.pop("strong", True)
    return any(found.values()), missed
