"""One set of checks on a FIX client, for a log, a live session and certification. Start at session_audit."""
