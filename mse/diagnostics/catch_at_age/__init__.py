"""Whether a catch-at-age fit is to be trusted."""
