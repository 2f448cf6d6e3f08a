"""The paper's simulated study, and a backtest of 142 monthly windows, on every core.

Run it with: python benchmarks/hedging.py. Prices are synthetic. The baseline is one valuation at 10,000 paths.
"""

import resource
from functools import partial

from timing import CURVE, HISTORY, MODEL, seconds

import saltdome as sd

FACTORS = (1, 2, 3, 5, 10, 15, 20, 23)


def peak_gib():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main():
    simulate = partial(sd.simulate, CURVE, MODEL)
    simulate(scenarios=2, paths=4)
    one = seconds(partial(sd.value, CURVE, MODEL), 30)
    study = seconds(partial(simulate, true_factors=(*FACTORS, "noise"), factors=FACTORS))
    print(f"One valuation: {1000 * one:.1f} ms")
    print(f"Nine true models, eight K, 30 scenarios, four methods: {study:.1f} s, {study / one:,.0f} valuations")
    print(f"  each hedged path: {1000 * study / (9 * 8 * 30):.1f} ms")

    before = peak_gib()
    took = seconds(partial(simulate, true_factors=[23], factors=[3], scenarios=1000))
    print(
        f"1,000 scenarios: {took:.1f} s; peak memory {peak_gib():.2f} GiB, {peak_gib() / before:.2f} times that for 30"
    )

    windows = {"first": "2010-01", "last": "2021-10", "every": 1, "sample": "out", "factors": [23]}
    for calibration in ("paper", "realised"):
        options = {"practice": sd.Practice(methods=["bucket"]), "estimator": sd.Estimator(calibration=calibration)}
        took = seconds(partial(sd.backtest, HISTORY, **windows, **options))
        print(
            f"142 windows, {calibration} calibration included: {took:.1f} s, {took / one / 142:.0f} valuations a window"
        )


if __name__ == "__main__":
    main()
