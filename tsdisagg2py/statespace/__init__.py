"""The state-space engine: any linear model of one or more series, observed through their totals."""
