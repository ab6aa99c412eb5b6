from prometheus_client.parser import text_string_to_metric_families

METRICS_TOKEN = "a-token-for-the-tests-alone"


def scrape(get, url=""):
    """Each sample, by its name and then the values of its labels."""
    answer = get(f"{url}/metrics", headers={"Authorization": f"Bearer {METRICS_TOKEN}"})
    assert answer.status_code == 200
    samples = [sample for family in text_string_to_metric_families(answer.text) for sample in family.samples]
    return {" ".join([each.name.removeprefix("lifelog_"), *each.labels.values()]): each.value for each in samples}
