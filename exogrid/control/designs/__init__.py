"""A plant with its controllers and the checks on them, as stored in regulators.json."""
