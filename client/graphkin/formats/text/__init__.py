"""What all formats share: files as text, JSON and XML, and the options and attributes of records."""
