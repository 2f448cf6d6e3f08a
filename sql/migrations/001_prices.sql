-- Nothing is ever deleted. A row holds from the ingest `added_in` until the ingest `ended_in`,
-- so the store can be read as it stood after any ingest. A contract is the first day of its delivery month.

CREATE TABLE schema_versions (version INTEGER PRIMARY KEY);

CREATE TABLE ingests (
    revision INTEGER PRIMARY KEY,
    ingested_at TIMESTAMP NOT NULL, -- UTC
    saltdome_version VARCHAR NOT NULL
);

CREATE TABLE sources (
    source_id INTEGER PRIMARY KEY,
    revision INTEGER NOT NULL,
    name VARCHAR NOT NULL,
    layout VARCHAR NOT NULL,
    sha256 VARCHAR NOT NULL,
    synthetic BOOLEAN NOT NULL
);

-- Keyed by product, contract, date and added_in. An index would take more memory than the prices do.
CREATE TABLE prices (
    product VARCHAR NOT NULL,
    contract DATE NOT NULL,
    date DATE NOT NULL,
    settle DOUBLE NOT NULL,
    quality VARCHAR CHECK (quality IN ('ok', 'suspect')), -- what the source said, if anything
    source_id INTEGER NOT NULL,
    added_in INTEGER NOT NULL,
    ended_in INTEGER
);

CREATE TABLE flags (
    product VARCHAR NOT NULL,
    contract DATE NOT NULL,
    date DATE NOT NULL,
    rule VARCHAR NOT NULL,
    added_in INTEGER NOT NULL,
    ended_in INTEGER
);

-- The calendar's own dates are kept too, so that a change to the calendar cannot alter a past revision.
CREATE TABLE expiries (
    product VARCHAR NOT NULL,
    contract DATE NOT NULL,
    last_trade DATE NOT NULL,
    source_id INTEGER, -- null: from the calendar
    added_in INTEGER NOT NULL,
    ended_in INTEGER
);

-- The losing side of each disagreement between sources.
CREATE TABLE conflicts (
    product VARCHAR NOT NULL,
    contract DATE NOT NULL,
    date DATE NOT NULL,
    settle DOUBLE NOT NULL,
    source_id INTEGER NOT NULL,
    added_in INTEGER NOT NULL
);

CREATE MACRO holds_at(added_in, ended_in, revision) AS added_in <= revision AND coalesce(ended_in > revision, true);
