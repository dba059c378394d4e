"""`regression`, with ARIMA residuals."""
