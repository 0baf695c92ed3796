/* Eigenvalues and eigenvectors of a small symmetric matrix. */
#ifndef PPG_EIGEN_H
#define PPG_EIGEN_H

#include <stdint.h>

/* Leaves the eigenvalues in `values`, in no order, and the unit vector of each in the matching row
 * of `vectors`. Both matrices are `size` by `size`; `matrix` is destroyed, and its entries should
 * be of the order of 1. `scratch` holds 2 `size` floats. */
void ppg_eigen(float *matrix, uint32_t size, float *values, float *vectors, float *scratch);

#endif
