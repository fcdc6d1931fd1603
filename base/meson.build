base = declare_dependency(include_directories: root,
  link_with: static_library('base', 'address.c', 'base64.c', 'buf.c', 'cpu.c', 'error.c', 'file.c', 'names.c', 'utf8.c',
    include_directories: root, gnu_symbol_visibility: 'hidden'))

# Apart from the rest, because libacmatch must not depend on jansson.
json = declare_dependency(dependencies: [base, jansson],
  link_with: static_library('json', 'json.c', 'json_write.c', 'big_numbers.c', dependencies: [base, jansson]))
