"""Pages and workbooks for people, made from a run's tables alone."""
