"""A session on real layers, without a window."""

import pytest


@pytest.fixture
def session(project):
    from trigpoint.plugin.workbench.session import Session

    made = Session(project)
    made.complaints = []
    made.complained.connect(made.complaints.append)
    yield made
    made.release()


@pytest.fixture
def network(session):
    """The session, with the sound quadrilateral in memory layers, adjusted."""
    from support.sessions import use_quadrilateral

    use_quadrilateral(session)
    return session
