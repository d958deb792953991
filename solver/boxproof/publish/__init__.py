"""From certificates to what people read: tables, audits and reports. Nothing here imports the solver."""
