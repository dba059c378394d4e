"""Plain columns -> periods, keys and series. The only place that judges a column, and the only pivot."""
