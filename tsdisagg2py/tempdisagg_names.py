"""The methods of the R package tempdisagg, each with the call of `models` that does the same."""

_LITTERMAN = 'regression(y, x, residuals="rwar1", start="zero", '
CALLS = {
    "chow-lin-maxlog": "regression(y, x)",
    "chow-lin-minrss-ecotrim": 'regression(y, x, objective="ssq-correlation")',
    "chow-lin-minrss-quilis": 'regression(y, x, objective="ssq")',
    "chow-lin-fixed": 'regression(y, x, params={"rho": rho})',
    "fast": 'regression(y, x, params={"rho": 0.99999})',
    "ols": 'regression(y, x, residuals="wn")',
    "fernandez": 'regression(y, x, residuals="rw", start="zero")',
    "litterman-maxlog": _LITTERMAN + 'objective="profile")',
    "litterman-minrss": _LITTERMAN + 'objective="ssq")',
    "litterman-fixed": _LITTERMAN + 'params={"rho": rho})',
    "dynamic-maxlog": "regression(y, x, dynamic=True)",
    "dynamic-minrss": 'regression(y, x, dynamic=True, objective="ssq")',
    "dynamic-fixed": 'regression(y, x, dynamic=True, params={"rho": rho})',
    "denton-cholette": "denton(y, x)",
    "denton": 'denton(y, x, start="zero")',
    "uniform": "denton(y, x, order=0, proportional=False)",
}
