"""A FIX client on simplefix. One session, run on a background loop, has a blocking and an async face."""
