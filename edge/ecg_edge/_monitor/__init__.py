"""Monitor, which joins the core to a model."""
