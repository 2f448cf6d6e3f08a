"""Why hedge a lease that is already a bargain? The two-date example of the paper's Appendix A, with made-up prices.

Run it with: python examples/why_hedge.py
"""

import numpy as np

spot, future, up = 3.00, 3.30, 1.25  # today's prices; tomorrow's spot is the future times or divided by `up`
eta = 0.10  # the bank's charge for risk capital, as a share of the expected loss

tomorrow = np.array([future * up, future / up])
print(f"Buy one MMBtu at ${spot:.2f}, store it, and sell it for ${tomorrow[0]:.3f} or ${tomorrow[1]:.3f}.")

# Eq. (13) and (14): the futures and bonds that pay the same as the stored gas, whichever way the price goes.
delta, bonds = np.linalg.solve(np.column_stack([tomorrow - future, np.ones(2)]), tomorrow)
value = bonds - spot
print(f"{delta:.2f} futures and ${bonds:.2f} of bonds pay the same, so the lease is worth ${value:.2f}.\n")

chances = np.array([1, up]) / (1 + up)  # risk neutral: under them, the future is the expected spot
print("futures sold   cash if up   cash if down   expected   risk capital charge")
for sold in (0, delta / 4, delta / 2, delta, 2 * delta):
    cash = tomorrow - spot - sold * (tomorrow - future)
    charge = eta * chances @ np.maximum(-cash, 0)
    print(f"{sold:12.2f} {cash[0]:12.3f} {cash[1]:14.3f} {chances @ cash:10.3f} {charge:21.4f}")

print(
    "\nA hedge never changes the expected cash. It removes the chance of a loss, and the charge for carrying it."
    f"\nSelling the delta, {delta:.2f} futures, earns ${value:.2f} for certain; selling too many brings the risk back."
    "\n`saltdome simulate` shows the same charge, hedged and unhedged, for a whole lease."
)
