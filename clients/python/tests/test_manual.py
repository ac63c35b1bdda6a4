from conftest import FILES


def test_the_examples_in_the_manual_run(serve):
    page = (FILES / "clients.md").read_text().replace("127.0.0.1:7470", serve().address)
    names = {}
    for block in page.split("```python\n")[1:]:
        exec(block.split("```")[0], names)  # noqa: S102
    assert names["decision"].rule_id == "ana-reads"
