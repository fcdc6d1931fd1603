options = declare_dependency(dependencies: [base, json],
  link_with: static_library('options', 'field.c', 'file_format.c', 'value_json.c', dependencies: [base, json]))

# For the build steps that import option_table.py.
option_table_path = meson.current_source_dir()
option_table_files = files('option_table.py', 'table.h')
