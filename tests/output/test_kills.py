from run.experiments import kills


def test_kills_and_a_full_disk_change_no_history():
    """One kill inside a restart write, one at random, and one inside a history write."""
    figures = list(kills.measure(kills=3, disks=1, steps=30, layouts=(1,)))
    assert figures
    assert [figure for figure in figures if not figure.holds] == []
