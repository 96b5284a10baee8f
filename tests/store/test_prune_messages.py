from tests.studies import scenario


def test_an_idle_study_is_not_said_to_be_running(kofn):
    kofn.run(scenario("n = 3, k = 2"))
    assert "being run" not in kofn("prune", "--keep", 1).stderr
