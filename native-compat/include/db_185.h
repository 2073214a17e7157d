/* The name under which Linux sources look for dbopen(3). */
#ifndef _DB_185_H_
#define _DB_185_H_

#include "db.h"

#endif
