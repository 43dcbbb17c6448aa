"""Samples, and the rows that compare them. Also runs inside the guest."""

import statistics
import subprocess
import time


def seconds(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def interleaved(count, *measurements):
    """One list of samples for each. Taking turns spreads any drift of the machine over all."""
    for measure in measurements:
        for _ in range(count // 10 + 1):
            measure()
    return list(zip(*([measure() for measure in measurements] for _ in range(count)), strict=True))


def process(*command):
    return lambda: seconds(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True))


def percentile_99(samples):
    return statistics.quantiles(samples, n=100, method="inclusive")[98]


def compare(what, ours, baseline, target=None):
    median, base = statistics.median(ours), statistics.median(baseline)
    tail = percentile_99(ours) / percentile_99(baseline)
    detail = f"p99 {tail:.2f}x; {median * 1e3:.3g} ms against {base * 1e3:.3g} ms; n={len(ours)}"
    report(what, median / base, target, "x", detail)


def report(what, figure, target=None, unit="", detail=""):
    verdict = (
        "" if target is None else f"{'met' if figure <= target else 'MISSED'} ({target:g}{unit})"
    )
    print(f"{what:<52} {f'{figure:.3g}{unit}':>8}  {verdict:<15} {detail}".rstrip(), flush=True)
