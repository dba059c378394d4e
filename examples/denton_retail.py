"""Table 3 of Verbockhaven (2005): Dutch monthly retail sales, in billions of euro, made to meet annual totals."""

from tsdisagg2py.models import denton

totals = [53.0, 54.0, 56.0, 58.5, 61.7, 63.8]
# fmt: off
preliminary = [
    3.87, 3.69, 4.13, 4.18, 4.34, 4.29, 4.22, 4.04, 4.20, 4.30, 4.20, 4.75,
    4.08, 3.88, 4.36, 4.41, 4.59, 4.54, 4.46, 4.27, 4.43, 4.55, 4.43, 5.03,
    4.21, 4.02, 4.50, 4.56, 4.74, 4.70, 4.63, 4.44, 4.62, 4.73, 4.63, 5.23,
    4.44, 4.26, 4.73, 4.79, 4.97, 4.94, 4.88, 4.71, 4.88, 5.00, 4.91, 5.49,
    4.67, 4.50, 4.97, 5.05, 5.24, 5.20, 5.15, 4.98, 5.16, 5.29, 5.20, 5.79,
    4.97, 4.81, 5.28, 5.36, 5.56, 5.53, 5.48, 5.32, 5.50, 5.63, 5.55, 6.14,
]
# fmt: on

res = denton(totals, preliminary, s=12, da=1994, proportional=False, start="zero")
for year, months in enumerate(res.values.reshape(-1, 12), start=1994):
    print(year, *(f"{value:.2f}" for value in months), f" total {months.sum():.1f}")
