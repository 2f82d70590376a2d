"""The tables of the clinic's store of results, as the SQL scripts that create and migrate them.

A store of format n has had the first n scripts. To change the format, add a script; never edit a released one.
"""

FILE_NAME = "results.sqlite3"
APPLICATION_ID = 0x52534C54  # "RSLT"

MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value NOT NULL) WITHOUT ROWID;
    CREATE TABLE patients (
        number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, timezone TEXT NOT NULL, revision INTEGER NOT NULL,
        last_batch TEXT, inherited_until INTEGER
    );
    CREATE TABLE blocks (
        patient INTEGER NOT NULL REFERENCES patients, measurement TEXT NOT NULL, start INTEGER NOT NULL,
        last INTEGER NOT NULL, data BLOB NOT NULL,
        UNIQUE (patient, measurement, start)
    );
    CREATE TABLE daily_ri (
        patient INTEGER NOT NULL REFERENCES patients, time INTEGER NOT NULL, ri REAL, PRIMARY KEY (patient, time)
    ) WITHOUT ROWID;

    CREATE TABLE outbox (
        ticket INTEGER PRIMARY KEY AUTOINCREMENT, patient INTEGER NOT NULL REFERENCES patients,
        measurement TEXT NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL, replaces INTEGER NOT NULL,
        refusal TEXT, points BLOB NOT NULL
    );
    CREATE INDEX waiting ON outbox (ticket) WHERE refusal IS NULL;
    CREATE INDEX set_aside ON outbox (patient, measurement, last, first) WHERE refusal IS NOT NULL;
    """,
)
