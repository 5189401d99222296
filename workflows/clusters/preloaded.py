"""What the fork server holds ready for the workers. Nothing else imports this."""

from contextlib import suppress

from workflows.clusters.forking import loading

with loading():
    from distributed.versions import get_versions

    import workflows.running  # noqa: F401

    get_versions()  # Each worker calls this, and it imports pandas.
    with suppress(AttributeError, ImportError):  # Numba would load these tables at a worker's first kernel.
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
