-- Format version 4. docs/record.md explains each table. Times ending in _us are microseconds:
-- host_us on the session's clock, and board_us on the board's, since it booted.

CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);  -- values are JSON

CREATE TABLE blocks (
    id INTEGER PRIMARY KEY,
    protocol TEXT NOT NULL,
    settings TEXT NOT NULL,  -- JSON
    source TEXT NOT NULL,
    model TEXT,  -- JSON
    curriculum TEXT,
    stage TEXT,
    started_us INTEGER NOT NULL,
    ended_us INTEGER,
    ending TEXT
);

CREATE TABLE boots (
    boot INTEGER PRIMARY KEY,
    host_us INTEGER NOT NULL,
    board TEXT NOT NULL,
    firmware TEXT NOT NULL,
    interpreter TEXT NOT NULL,
    interpreter_version TEXT NOT NULL,
    reset_cause TEXT NOT NULL
);

CREATE TABLE events (
    id INTEGER PRIMARY KEY,
    boot INTEGER NOT NULL,
    sequence INTEGER NOT NULL,
    board_us INTEGER NOT NULL,
    host_us INTEGER NOT NULL,
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    number INTEGER NOT NULL,
    value INTEGER NOT NULL,
    block INTEGER,  -- NULL for events that an earlier session left on the board
    trial INTEGER,
    UNIQUE (boot, sequence)
);

CREATE TABLE gaps (host_us INTEGER NOT NULL, cause TEXT NOT NULL, events_lost INTEGER NOT NULL);

CREATE TABLE plans (
    id INTEGER PRIMARY KEY,
    block INTEGER NOT NULL,
    number INTEGER NOT NULL,
    plan TEXT NOT NULL  -- JSON
);

CREATE TABLE trials (
    id INTEGER PRIMARY KEY,  -- as in plans
    block INTEGER NOT NULL,
    number INTEGER NOT NULL,
    started_us INTEGER NOT NULL,
    ended_us INTEGER NOT NULL,
    finished INTEGER NOT NULL,
    outcome TEXT,
    rewards INTEGER NOT NULL,
    response TEXT,
    symbol INTEGER,
    latency_ms REAL,
    cue TEXT,
    window_sample INTEGER,
    decision TEXT,
    answer TEXT,
    presses_elsewhere INTEGER NOT NULL,
    conditions TEXT NOT NULL,  -- JSON: the protocol's
    flags TEXT NOT NULL,  -- JSON: dadta's own
    choices TEXT NOT NULL,  -- JSON: the state, response and latency_ms of each
    asked TEXT  -- JSON: its question as it then stood. The last trial's is the transcript's line
);

CREATE TABLE actions (  -- the operator's
    host_us INTEGER NOT NULL,
    block INTEGER NOT NULL,
    number INTEGER NOT NULL,  -- of the next trial to be planned
    kind TEXT NOT NULL,
    detail TEXT NOT NULL  -- JSON
);

CREATE TABLE decisions (
    trial INTEGER PRIMARY KEY,
    host_us INTEGER NOT NULL,
    window_sample INTEGER NOT NULL,
    label TEXT NOT NULL,
    probabilities TEXT NOT NULL,  -- JSON
    dead_sites TEXT NOT NULL,  -- JSON
    reason TEXT NOT NULL,  -- why there was no decision
    faults TEXT NOT NULL,  -- JSON: why each of dead_sites was left out
    sites_used INTEGER NOT NULL
);

CREATE TABLE meanings (trial INTEGER NOT NULL, meant TEXT NOT NULL);  -- a simulated participant's

CREATE TABLE nirs (
    first_sample INTEGER PRIMARY KEY,
    host_us INTEGER NOT NULL,
    samples BLOB NOT NULL  -- little-endian 64-bit floats, samples x channels
);

CREATE TABLE eeg (
    first_sample INTEGER PRIMARY KEY,
    host_us INTEGER NOT NULL,
    samples BLOB NOT NULL  -- µV as little-endian 32-bit floats, samples x channels; NaN in a gap
);

CREATE TABLE sensors (  -- the encoder's and the analogue inputs' events, in runs
    name TEXT NOT NULL,
    boot INTEGER NOT NULL,
    last_sequence INTEGER NOT NULL,
    board_us INTEGER NOT NULL,  -- of the first
    host_us INTEGER NOT NULL,
    samples BLOB NOT NULL  -- pairs of little-endian 32-bit integers: µs since the first, and value
);

CREATE TABLE stream_gaps (sample INTEGER NOT NULL, samples INTEGER NOT NULL);  -- NaN in nirs

CREATE TABLE stream_events (name TEXT NOT NULL, sample INTEGER NOT NULL);

CREATE TABLE quality (
    end_sample INTEGER NOT NULL,  -- of the 10 s that were judged
    sites TEXT NOT NULL  -- JSON
);

CREATE TABLE health (
    host_us INTEGER NOT NULL,
    boot INTEGER NOT NULL,
    board_us INTEGER NOT NULL,
    drift_ppm REAL NOT NULL,
    clock_error_us INTEGER NOT NULL,
    missed_ticks INTEGER NOT NULL,
    latest_tick_us INTEGER NOT NULL,
    free_heap_bytes INTEGER NOT NULL,
    bad_frames INTEGER NOT NULL,
    resends INTEGER NOT NULL
);

CREATE TABLE notes (host_us INTEGER NOT NULL, text TEXT NOT NULL);

CREATE TABLE resumptions (host_us INTEGER NOT NULL, started TEXT NOT NULL);
