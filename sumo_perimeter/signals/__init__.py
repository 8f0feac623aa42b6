"""All that decides what a signal may show. It knows nothing of libsumo."""
