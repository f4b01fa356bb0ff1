"""Wake losses of wind farms: `farm` and `rose` describe the case, `flow` and `energy` compute it."""
