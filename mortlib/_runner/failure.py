"""The runner's error."""


class BuildError(Exception):
    """A chapter or the site could not be made. The message is all that the user needs to see."""
