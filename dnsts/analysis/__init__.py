"""Jobs that put the models and tests together."""
