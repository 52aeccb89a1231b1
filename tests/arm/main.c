#include "tests/arm/check.h"

void add_tests(TCase *tests);

int main(void)
{
    TCase tests = {0};

    add_tests(&tests);
    printf("%d passed\n", tests.passed);
    return tests.passed > 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
