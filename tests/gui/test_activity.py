from types import SimpleNamespace

from tvrestore.gui import activity


def test_time_left_follows_the_pace_after_the_first_report(window, monkeypatch):
    job = window.deblur.jobs.exporting.job
    for seconds, fraction in ((0, None), (50, 0.1), (80, 0.2)):  # The first 50 s were preparation.
        monkeypatch.setattr(activity, "time", SimpleNamespace(monotonic=lambda now=seconds: now))
        job.say("Restoring…", fraction, forecast=True)
    assert job.text == "Restoring… · about 4 min left"
