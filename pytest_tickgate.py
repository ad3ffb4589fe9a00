"""Empty on purpose: the plugin is `tickgate.harness.plugin`.

pytest rewrites the asserts of each top-level module in a plugin's distribution. If it finds none, as with a
namespace package, it looks one folder down, and would take users' own `engine` and `config` for ours.
"""
