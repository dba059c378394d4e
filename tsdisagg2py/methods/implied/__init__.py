"""`aggregate_model`: the low-frequency model that a high-frequency one implies."""
