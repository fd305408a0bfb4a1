"""What is written for a person to read or a program to parse: tables, reports and records."""
