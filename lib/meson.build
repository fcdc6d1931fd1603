kernels = []
foreach level, flags : isa_flags
  kernels += static_library('kernels_' + level, 'kernels_' + level + '.c',
    c_args: flags, include_directories: root, gnu_symbol_visibility: 'hidden')
endforeach

acmatch_library = static_library('acmatch_objects',
  'confirm.c', 'count.c', 'edges.c', 'heap.c', 'engine.c', 'filter.c', 'filter_plan.c', 'fold.c', 'kernels.c', 'list.c', 'matches.c',
  'pages.c', 'pool.c', 'replace.c', 'scan.c', 'select.c', 'set.c', 'table.c', 'teddy.c', 'trie.c', 'trie_link.c',
  'trie_shape.c', 'unicode.c', 'walk.c', 'window.c',
  link_whole: kernels, dependencies: [base, icu, threads], gnu_symbol_visibility: 'hidden')
# The programs link the objects; everybody else gets the shared library, which exports acmatch.h alone.
acmatch = declare_dependency(link_with: acmatch_library, dependencies: [base, icu, threads])

libacmatch = shared_library('acmatch', link_whole: acmatch_library, dependencies: [base, icu, threads],
  version: '1.0.0', install: true)
install_headers('acmatch.h')
import('pkgconfig').generate(name: 'acmatch', version: meson.project_version(),
  description: 'Finds many literal patterns in a text, whole or in chunks', libraries: ['-L${libdir}', '-lacmatch'])
