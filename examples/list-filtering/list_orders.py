"""Lists the orders that a subject may view, with the filter inside the query so that paging works.

Run it with `sayso` on the PATH. Any arguments go to `sayso plan`, such as `--role manager`.
"""

import json
import sqlite3
import subprocess
import sys
from pathlib import Path

ORDERS = [(1, "north", 40), (2, "south", 15), (3, "north", 4000), (4, "north", None), (5, "north", 700)]


def main() -> None:
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE orders (id INTEGER PRIMARY KEY, region TEXT, total_eur REAL)")
    database.executemany("INSERT INTO orders VALUES (?, ?, ?)", ORDERS)

    request = ["--subject", "ana", "--subject-attr", "region=north", "--action", "view", "--type", "order"]
    sql = ["--sql", "sqlite", "--column", "attrs.total=total_eur"]
    command = ["sayso", "plan", "--policies", str(Path(__file__).parent), "--json", *request, *sql, *sys.argv[1:]]
    plan = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    query = f"SELECT id, region, total_eur FROM orders WHERE {plan['sql']} ORDER BY id LIMIT 20"
    for row in database.execute(query, plan["params"]):
        print(*row)


if __name__ == "__main__":
    main()
