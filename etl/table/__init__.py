"""The one place that reads CSV and xlsx tables, as people save them."""
