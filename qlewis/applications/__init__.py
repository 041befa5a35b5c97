"""Row sampling, regression and John ellipsoids."""
