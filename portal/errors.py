class Refusal(Exception):
    """A request that the rules do not allow. Its message is written for the person who made it."""
