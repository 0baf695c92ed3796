/* Newlib's maths functions set errno. Its own would bring 1 kB of stdio state into the RAM figure,
 * which a product either has anyway or leaves out in the same way. */
int *__errno(void);

int *__errno(void)
{
    static int error;
    return &error;
}
