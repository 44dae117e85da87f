import pixelwire
from pixelwire.report.planning import Settings
from pixelwire.viewer.session import Session


def session_of(source, *stacks, input=None, **settings):
    capture = source if isinstance(source, pixelwire.Capture) else pixelwire.open(source, input)
    session = Session(capture, capture, Settings(**settings))
    session.load(stacks)
    return session
