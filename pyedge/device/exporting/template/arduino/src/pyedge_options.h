/* Build options. An Arduino build takes no -D flags, so pyedge.h reads them from here.
 * This file is yours to edit, and exporting again keeps your changes.
 *
 * Do not define these in a sketch. The library's own files would not see them, and would then
 * disagree with the sketch about how much memory the decoder needs. */
#ifndef PYEDGE_OPTIONS_H
#define PYEDGE_OPTIONS_H

/* Compile the core for the sizes of the exported model, which makes it smaller and faster.
 * Remove these lines if your firmware must also load models of other sizes. */
#ifndef PYEDGE_SPECIALISED
#define PYEDGE_SPECIALISED
#endif

/* Use plain C in place of the assembly kernels for Cortex-M. The results are the same. */
// #define PYEDGE_PORTABLE

/* Save flash by leaving out the fast loops for 125 Hz, 500 Hz and 8 channels. */
// #define PYEDGE_COMPACT

#endif
