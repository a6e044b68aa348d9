from hypothesis import given, settings


def drawn(strategy, count):
    """What Hypothesis generates."""
    found = []

    @given(strategy)
    @settings(max_examples=count)
    def keep(example):
        found.append(example)

    keep()
    return found
