base_library = static_library('base', 'buf.c', 'cpu.c', 'utf8.c',
  include_directories: root, gnu_symbol_visibility: 'hidden')
base = declare_dependency(link_with: base_library, include_directories: root)
