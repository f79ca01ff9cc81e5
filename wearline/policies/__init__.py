"""When to renew, given a model and costs."""
